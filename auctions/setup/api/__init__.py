"""The REST routes of the set-up."""

from django.urls import path

from auctions.setup.api import auctions, limits, portfolios

routes = [
    path("auctions/", auctions.Auctions.as_view()),
    path("auctions/<str:auction>/", auctions.OneAuction.as_view()),
    path("auctions/<str:auction>/activate/", auctions.Activate.as_view()),
    path("auctions/<str:auction>/deactivate/", auctions.Deactivate.as_view()),
    path("bidding-levels/", auctions.Levels.as_view()),
    path("bidding-levels/<int:level_id>/", auctions.OneLevel.as_view()),
    path("portfolios/", portfolios.Portfolios.as_view()),
    path("portfolios/<str:portfolio>/", portfolios.OnePortfolio.as_view()),
    path("quantity-limits/", limits.Limits.as_view()),
    path("quantity-limits/<int:limit_id>/", limits.OneLimit.as_view()),
    path("files/quantity-limits/", limits.LimitsFile.as_view()),
]
