import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from processing.models import Recording
from tests.fixtures import client_for
from tests.pulses import two_pulses_csv

resource = pytest.importorskip("resource")


def test_300_files_arrive_under_a_limit_of_256_open_files(pwv_team, settings, tmp_path):
    settings.FILE_UPLOAD_MAX_MEMORY_SIZE = 0
    settings.FILE_UPLOAD_TEMP_DIR = tmp_path
    pwv_team.session()
    files = [SimpleUploadedFile(f"other{n}_T1.csv", b"1\n2\n") for n in range(299)]
    files.append(SimpleUploadedFile("001_T1.csv", two_pulses_csv()))
    client = client_for(pwv_team.technician)
    usual = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, usual[1]))
    try:
        page = client.post(reverse("recordings-upload", args=[pwv_team.study.pk]), {"files": files})
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, usual)
    assert "1 recording accepted, 299 not uploaded" in page.text
    stored = Recording.objects.get().files.get()
    assert client.get(stored.get_absolute_url()).getvalue() == two_pulses_csv()
    assert not list(tmp_path.glob("*.upload"))
