from django.urls import path

from devices.profiles import api

urlpatterns = [
    path("profiles/", api.ProfilesView.as_view(), name="profiles"),
    path("profiles/<slug:name>/", api.ProfileView.as_view(), name="profile"),
]
