from django.urls import path

from devices.profiles import views

urlpatterns = [
    path("profiles/", views.profile_list, name="profiles"),
    path("new-profile/", views.add, name="profile-add"),
    path("profiles/<slug:name>/", views.profile_page, name="profile"),
    path("profiles/<slug:name>/change/", views.change, name="profile-change"),
    path("profiles/<slug:name>/download/", views.download, name="profile-download"),
]
