"""Who gets past the door of each of this app's routes."""

API = {
    "login-settings/": {"GET": "OPERATORS", "PATCH": "OPERATOR"},
    "invitations/": {"POST": "OPERATOR"},
    "users/<str:code>/login/": {"GET": "OPERATORS"},
    "users/<str:code>/invite/": {"POST": "OPERATOR"},
    "users/<str:code>/unlock/": {"POST": "OPERATOR"},
    "users/<str:code>/second-factor/": {"DELETE": "OPERATOR"},
    "users/<str:code>/tokens/": {"GET": "OPERATORS", "POST": "OPERATOR"},
    "users/<str:code>/tokens/<int:token_id>/": {"DELETE": "OPERATOR"},
}
PAGES = {
    "login/": {"GET": "ANYONE", "POST": "ANYONE"},
    "login/next/": {"GET": "ANYONE", "POST": "ANYONE"},
    "logout/": {"POST": "ANYONE"},
    "data-protection/": {"GET": "ANYONE"},
    "password/reset/": {"GET": "ANYONE", "POST": "ANYONE"},
    "password/set/<str:token>/": {"GET": "ANYONE", "POST": "ANYONE"},
    "account/": {"GET": "ALL", "POST": "ALL"},
    "account/second-factor/": {"GET": "ALL", "POST": "ALL"},
    "account/tokens/": {"GET": "ALL", "POST": "ALL"},
    "account/tokens/<int:token_id>/revoke/": {"POST": "ALL"},
    "login-settings/": {"GET": "OPERATORS", "POST": "OPERATOR"},
    "login-settings/invite/": {"POST": "OPERATOR"},
    "users/<str:code>/login/": {"GET": "OPERATORS", "POST": "OPERATOR"},
}
