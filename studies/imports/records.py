"""The stored imports that a member may see."""

from django.db.models import QuerySet

from studies.access import Access
from studies.models import Import, ImportedReading


def imports_for(access: Access) -> QuerySet[Import]:
    """A member bound to one site sees that site's own: the others' notes name other subjects."""
    imports = access.study.imports.select_related("imported_by")
    return imports.filter(site=access.member.site) if access.member.site else imports


def rows_for(access: Access) -> QuerySet[ImportedReading]:
    rows = access.unblinded(ImportedReading.objects.all(), "reading__session")
    return rows.select_related("source", "reading__session__subject", "reading__device__model")
