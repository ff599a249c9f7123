from django.contrib.auth.views import LogoutView
from django.urls import path

from audit.sign_in import views

urlpatterns = [
    path("sign-in/", views.sign_in, name="sign-in"),
    path("sign-out/", LogoutView.as_view(), name="sign-out"),
    path("sign-in/status/", views.status, name="sign-in-status"),
    path("first-account/", views.first_account, name="first-account"),
    path("set-password/<uidb64>/<token>/", views.SetPassword.as_view(), name="set-password"),
]
