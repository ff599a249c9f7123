from django.urls import path

from audit.accounts import api, views
from common.routes import viewset_routes

urlpatterns = [
    path("account/", views.account, name="account"),
    path("account/password/", views.change_password, name="password-change"),
    path("account/email/", views.change_email, name="email-change"),
    path("account/authenticator/", views.add_authenticator, name="authenticator-new"),
    path("account/authenticator.svg", views.authenticator_qr_code, name="authenticator-qr"),
    path("account/authenticator/remove/", views.remove_authenticator, name="authenticator-remove"),
    path("account/tokens/new/", views.new_token, name="token-new"),
    path("account/tokens/<int:pk>/revoke/", views.revoke_token, name="token-revoke"),
]

api_urlpatterns = [
    path("tokens/new/", api.NewToken.as_view(), name="token-new"),
    *viewset_routes(("tokens", api.TokensViewSet, "token")),
]
