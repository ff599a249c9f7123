from django.urls import path

from common.routes import in_study, study_routes
from studies.equipment import api, views

urlpatterns = [
    in_study(
        path("devices/", views.device_list, name="devices"),
        path("devices/new/", views.new_device, name="device-new"),
        path("devices/<int:pk>/", views.device, name="device"),
        path("devices/<int:pk>/role/", views.change_role, name="device-role"),
        path("devices/<int:pk>/units/new/", views.new_unit, name="unit-new"),
        path(
            "devices/<int:pk>/units/<int:unit_id>/calibrate/",
            views.new_calibration,
            name="calibration-new",
        ),
        path("devices/<int:pk>/cuffs/new/", views.new_cuff, name="cuff-new"),
        path(
            "devices/<int:pk>/correct/<slug:kind>/<int:part_id>/",
            views.correct_part,
            name="device-correct",
        ),
    ),
]

api_urlpatterns = [
    *study_routes(("devices", api.DevicesViewSet, "device")),
]
