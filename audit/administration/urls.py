from django.urls import path

from audit.administration import views

urlpatterns = [
    path("accounts/", views.account_list, name="accounts"),
    path("accounts/invite/", views.invite, name="account-invite"),
    path("accounts/trail/", views.account_trail, name="account-trail"),
    path("accounts/<int:pk>/", views.edit_account, name="account-edit"),
    path("accounts/<int:pk>/reset/", views.reset, name="account-reset"),
]
