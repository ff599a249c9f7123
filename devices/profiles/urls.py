from django.urls import path

from devices.profiles import api, views

urlpatterns = [
    path("profiles/", views.profile_list, name="profiles"),
    path("new-profile/", views.add, name="profile-add"),
    path("profiles/<slug:name>/", views.profile_page, name="profile"),
    path("profiles/<slug:name>/change/", views.change, name="profile-change"),
    path("profiles/<slug:name>/download/", views.download, name="profile-download"),
]

api_urlpatterns = [
    path("profiles/", api.ProfilesView.as_view(), name="profiles"),
    path("profiles/<slug:name>/", api.ProfileView.as_view(), name="profile"),
]
