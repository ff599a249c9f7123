import pytest

from tests.fixtures import make_team
from tests.validation.studies import content_of, fill_in_sequence, issued, signed
from validation.reports import exports
from validation.rules import services as rule_services

_made = {}


@pytest.fixture
def dossier(request):
    """The bytes of one signed dossier, made once."""
    if not _made:
        request.getfixturevalue("db")
        team = make_team(title="=HYPERLINK(1) Ω")
        fill_in_sequence(team, 4)
        rule_services.check_rule(team.investigator, team.study, "iso81060-2/attempts", "2018, 5.2")
        report = signed(team, issued(team))
        _made["zip"] = content_of(exports.export_dossier(team.investigator, report))
    return _made["zip"]
