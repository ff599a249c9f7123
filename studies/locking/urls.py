from django.urls import path

from common.routes import in_study
from studies.locking import views

urlpatterns = [
    in_study(
        path("lock/", views.lock, name="lock"),
        path("lock/undo/", views.unlock, name="unlock"),
    ),
]
