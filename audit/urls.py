from django.contrib.auth.views import LogoutView
from django.urls import path
from rest_framework.routers import SimpleRouter

from audit import api
from audit.views import administration, own_account, signing_in

urlpatterns = [
    path("sign-in/", signing_in.sign_in, name="sign-in"),
    path("sign-out/", LogoutView.as_view(), name="sign-out"),
    path("first-account/", signing_in.first_account, name="first-account"),
    path("set-password/<uidb64>/<token>/", signing_in.SetPassword.as_view(), name="set-password"),
    path("account/", own_account.account, name="account"),
    path("account/password/", own_account.change_password, name="password-change"),
    path("account/authenticator/", own_account.add_authenticator, name="authenticator-new"),
    path("account/authenticator.svg", own_account.authenticator_picture, name="authenticator-qr"),
    path(
        "account/authenticator/remove/",
        own_account.remove_authenticator,
        name="authenticator-remove",
    ),
    path("account/tokens/new/", own_account.new_token, name="token-new"),
    path("account/tokens/<int:pk>/revoke/", own_account.revoke_token, name="token-revoke"),
    path("accounts/", administration.account_list, name="accounts"),
    path("accounts/invite/", administration.invite, name="account-invite"),
    path("accounts/trail/", administration.account_trail, name="account-trail"),
    path("accounts/<int:pk>/", administration.edit_account, name="account-edit"),
    path("accounts/<int:pk>/reset/", administration.reset, name="account-reset"),
]

_router = SimpleRouter(use_regex_path=False)
_router.register("tokens", api.Tokens, "token")
api_patterns = [path("tokens/new/", api.NewToken.as_view(), name="token-new"), *_router.urls]
