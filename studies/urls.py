from django.urls import path

from studies.views import overview

urlpatterns = [
    path("", overview.home, name="home"),
    path("studies/<int:study_id>/", overview.overview, name="study"),
]
