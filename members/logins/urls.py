from django.urls import include, path

from members.logins import api
from members.logins.views import account, entry, operators, reset

rest = [
    path("login-settings/", api.Settings.as_view()),
    path("tokens/release/", api.ReleaseAllTokens.as_view()),
    path("invitations/", api.InviteAll.as_view()),
    path("mails/", api.Mails.as_view()),
    path("users/<str:code>/login/", api.UserLogin.as_view()),
    path("users/<str:code>/invite/", api.Invite.as_view()),
    path("users/<str:code>/unlock/", api.Unlock.as_view()),
    path("users/<str:code>/second-factor/", api.SecondFactor.as_view()),
    path("users/<str:code>/tokens/", api.Tokens.as_view()),
    path("users/<str:code>/tokens/release/", api.ReleaseTokens.as_view()),
    path("users/<str:code>/tokens/<int:token_id>/", api.OneToken.as_view()),
]

urlpatterns = [
    path("login/", entry.login, name="login"),
    path("login/next/", entry.next_step, name="login-step"),
    path("logout/", entry.logout, name="logout"),
    path("data-protection/", entry.notice, name="data-protection"),
    path("password/reset/", reset.ask_for_link, name="reset-password"),
    path("password/set/<str:token>/", reset.set_password, name="set-password"),
    path("account/", account.account, name="account"),
    path("account/disconnect-action/", account.disconnect_action, name="disconnect-action"),
    path("account/second-factor/", account.second_factor, name="second-factor"),
    path("account/tokens/", account.tokens, name="tokens"),
    path("account/tokens/<int:token_id>/revoke/", account.revoke_token, name="revoke-token"),
    path("login-settings/", operators.login_settings, name="login-settings"),
    path("login-settings/held-tokens/", operators.held_tokens, name="held-tokens"),
    path("login-settings/invite/", operators.invite_all, name="invite-all"),
    path("users/<str:code>/login/", operators.user_panel, name="user-login-panel"),
    path("api/v1/", include(rest)),
]
