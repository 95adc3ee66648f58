"""A name starts with a letter or a digit, so the dash sets a page apart from any record's."""

from django.urls import path

from webgui.auction_setup import auction_form, auctions, levels, limits, portfolios

PORTFOLIO_LIST = portfolios.Portfolios()

urlpatterns = [
    path("auctions/", auctions.Auctions().view(), name="auction-setup"),
    path("auctions/-/new/", auctions.new, name="auction-setup-new"),
    path("auctions/-/preview/", auction_form.preview, name="auction-setup-preview"),
    path("auctions/<str:name>/", auctions.detail, name="auction-setup-detail"),
    path("auctions/<str:name>/edit/", auctions.edit, name="auction-setup-edit"),
    path("auctions/<str:name>/activate/", auctions.switch, {"to_active": True}, name="auction-setup-activate"),
    path("auctions/<str:name>/deactivate/", auctions.switch, {"to_active": False}, name="auction-setup-deactivate"),
    path("auctions/<str:name>/delete/", auctions.delete, name="auction-setup-delete"),
    path("auctions/<str:name>/levels/new/", levels.new, name="bidding-level-new"),
    path("auctions/-/levels/<int:level_id>/edit/", levels.edit, name="bidding-level-edit"),
    path("auctions/-/levels/<int:level_id>/delete/", levels.delete, name="bidding-level-delete"),
    path("portfolios/", PORTFOLIO_LIST.view(), name="portfolios"),
    path("portfolios/-/new/", portfolios.new, name="portfolios-new"),
    path("portfolios/<str:name>/edit/", portfolios.edit, name="portfolios-edit"),
    path("portfolios/<str:name>/delete/", portfolios.delete, name="portfolios-delete"),
    path("limits/", limits.Limits().view(), name="quantity-limit-setup"),
    path("limits/-/set/", limits.set_many, {"to_lift": False}, name="quantity-limit-set"),
    path("limits/-/lift/", limits.set_many, {"to_lift": True}, name="quantity-limit-lift"),
    path("limits/-/import/", limits.import_page, name="quantity-limit-import"),
    path("limits/<int:limit_id>/edit/", limits.edit, name="quantity-limit-edit"),
    path("limits/<int:limit_id>/delete/", limits.delete, name="quantity-limit-delete"),
]
