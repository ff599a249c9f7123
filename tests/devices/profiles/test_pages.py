import json

import pytest

from audit import trail
from devices.models import OwnProfile
from devices.profiles.services import find_profile
from devices.wire.loader import load_profile, profile_from_dict, profile_to_dict
from tests.fixtures import api_for, client_for, make_user

pytestmark = pytest.mark.django_db

FORM = {
    **{"name": "wrist", "title": "<b>Wrist</b>", "method": "pwv", "rate_hz": "500", "baud": "9600"},
    **{"wire": "text", "time_unit": "ms", "checksum": "none", "byte_order": "little"},
    **{"form-TOTAL_FORMS": "16", "form-INITIAL_FORMS": "0"},
    **{"form-0-name": "upper", "form-0-sensor": "ppg", "form-0-role": "proximal"},
    **{"form-1-name": "lower", "form-1-sensor": "ppg", "form-1-role": "distal"},
    **{"form-1-scale": "0.5", "form-1-unit": "mV"},
}


@pytest.fixture
def maker():
    return client_for(make_user("maker"))


def test_a_text_profile_is_made_in_the_browser(maker):
    page = maker.post("/new-profile/", FORM, follow=True).text
    assert "&lt;b&gt;Wrist" in page and "no checksum" in page
    profile = find_profile("wrist")
    assert profile.roles == {"proximal": ("upper",), "distal": ("lower",)}
    assert profile.text.time_unit == "ms" and profile.channels[1].scale == 0.5
    assert profile_from_dict(json.loads(maker.get("/profiles/wrist/download/").content)) == profile
    assert trail.history(OwnProfile.objects.get()).get().action == "profile added"
    assert "wrist" in maker.get("/profiles/").text


@pytest.mark.parametrize(
    ("changes", "shown"),
    [
        ({"sample": "0,1,8\r\n2,3,10"}, "lower: 4, 5 mV"),
        ({"sample": "1,8"}, "a line holds 2 numbers; the profile has 3"),
        ({"wire": "fixed", "sample": "no"}, "pairs of hex digits"),
        (
            {"wire": "fixed", "sync": "AA", "form-0-word": "u8", "form-1-word": "i16"}
            | {"sample": "(0x) AA-07-FE-FF"},
            "lower: -1 mV",
        ),
    ],
)
def test_a_sample_is_tried_without_saving(maker, changes, shown):
    assert shown in maker.post("/new-profile/", FORM | changes | {"try": ""}).text
    assert not OwnProfile.objects.exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "chest-patch"}, "There is a profile chest-patch already"),
        ({"name": "My Wrist"}, "lower-case letters"),
        ({"form-1-sensor": ""}, "Correct the channels"),
        ({"form-1-role": "cuff"}, "pwv has no role cuff"),
        ({"wire": "fixed", "sync": "AAZ"}, "8 bytes in hex"),
    ],
)
def test_a_wrong_profile_is_explained_and_the_form_kept(maker, changes, message):
    response = maker.post("/new-profile/", FORM | changes)
    assert response.status_code == 400
    assert message in response.text and 'value="upper"' in response.text


def test_only_the_maker_changes_it_and_only_from_the_latest_revision(maker):
    maker.post("/new-profile/", FORM)
    assert 'value="lower"' in maker.get("/profiles/wrist/change/").text
    change = FORM | {"rate_hz": "250", "reason": "measured", "revision": "1"}
    change |= {"form-INITIAL_FORMS": "2"} | {key: "" for key in FORM if key.startswith("form-1-")}
    other = client_for(make_user("other"))
    assert other.post("/profiles/wrist/change/", change).status_code == 403
    assert maker.post("/profiles/wrist/change/", change).status_code == 302
    assert (find_profile("wrist").rate_hz, len(find_profile("wrist").channels)) == (250, 1)
    assert "meanwhile" in maker.post("/profiles/wrist/change/", change | {"title": "Stale"}).text


def test_a_copy_starts_from_the_original(maker):
    assert 'value="tricuspid"' in maker.get("/new-profile/?copy=four-site-pcg").text
    assert maker.get("/new-profile/?copy=nothing").status_code == 404


def test_the_api_adds_and_serves_profiles():
    api = api_for(make_user("maker"))
    data = profile_to_dict(load_profile("piezo-probe")) | {"name": "mine"}
    assert api.post("/api/v1/profiles/", data).status_code == 201
    assert api.get("/api/v1/profiles/mine/").json() == data
    assert len(api.get("/api/v1/profiles/").json()) == 7
    assert api.post("/api/v1/profiles/", [1]).status_code == 400
