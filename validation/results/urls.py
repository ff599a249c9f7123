from django.urls import path

from common.routes import in_study
from validation.results import api, views

urlpatterns = [
    in_study(
        path("results/", views.results, name="results"),
        path("results/<int:device_id>/<slug:standard>/", views.results, name="result"),
        path("pairs/", views.pairs, name="pairs"),
        path("pairs/<int:device_id>/<slug:standard>/", views.pairs, name="result-pairs"),
        path("pairs/<int:device_id>/<slug:standard>/pairs.csv", views.pairs_csv, name="pairs-csv"),
        path("pairs/<int:device_id>/<slug:standard>/<int:number>/", views.pair, name="pair"),
    ),
]

api_urlpatterns = [
    in_study(
        path("results/", api.ResultsViewSet.as_view({"get": "list"}), name="result-list"),
        path(
            "results/<int:device_id>/<slug:standard>/",
            api.ResultsViewSet.as_view({"get": "retrieve"}),
            name="result-detail",
        ),
        path(
            "results/<int:device_id>/<slug:standard>/pairs/",
            api.ResultsViewSet.as_view({"get": "pairs"}),
            name="result-pairs",
        ),
        path(
            "results/<int:device_id>/<slug:standard>/csv/",
            api.ResultsViewSet.as_view({"get": "pairs_csv"}),
            name="result-csv",
        ),
    ),
]
