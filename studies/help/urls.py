from django.urls import path

from studies.help import views

urlpatterns = [
    path("help/", views.start, name="help"),
    path("help/<path:help_page>", views.page, name="help-page"),
]
