from django.urls import path

from pulsegrade.network import views

urlpatterns = [
    path("tablets/", views.tablets, name="tablets"),
    path("tablets/address.svg", views.address_code, name="tablets-address"),
    path("pulsegrade.crt", views.certificate, name="tablets-certificate"),
]
