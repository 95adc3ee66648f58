from django.urls import path

from webgui.market import decisions, order_files, orders, public, recalls, registration, trades, withdrawal

urlpatterns = [
    path("orders/withdraw/", withdrawal.withdraw, name="withdraw"),
    path("orders/<int:order_id>/", orders.order_page, name="order"),
    path("orders/<int:order_id>/trades/", orders.order_trades, name="order-trades"),
    path("order-files/", order_files.upload_page, name="order-files"),
    path("order-files/template/", order_files.template, name="order-template"),
    path("order-files/export/", order_files.export, name="order-export"),
    path("order-files/<int:file_id>/", order_files.results_page, name="order-file"),
    path("order-files/<int:file_id>/results/", order_files.results_file, name="order-file-results"),
    path("trades/register/", registration.register, name="trades-register"),
    path("trades/<int:trade_id>/", trades.trade_page, name="trade"),
    *(
        path(f"trades/<int:trade_id>/{verb}/", decisions.decide, {"verb": verb}, name=f"trade-{verb}")
        for verb in decisions.VERDICTS
    ),
    path("recalls/", recalls.Recalls().view(), name="recalls"),
    path("recalls/count/", recalls.count_panel, name="recall-count"),
    path("public-trades/", public.PublicTrades().view(), name="public-trades"),
    path("statistics/", public.Statistics().view(), name="statistics"),
]
