from django.urls import path

from common.routes import in_study, study_routes
from studies.team import api, views

urlpatterns = [
    in_study(
        path("team/", views.team, name="team"),
        path("team/new/", views.edit_member, name="member-new"),
        path("team/<int:pk>/", views.edit_member, name="member-edit"),
        path("team/sites/new/", views.new_site, name="site-new"),
        path("team/sites/<int:pk>/", views.edit_site, name="site-rename"),
    ),
]

api_urlpatterns = [
    *study_routes(("sites", api.SitesViewSet, "site"), ("members", api.MembersViewSet, "member")),
]
