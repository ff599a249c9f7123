"""The BLE link against a fake of bleak's documented client. No radio is involved."""

import asyncio
import inspect

import pytest

from common.errors import InputError
from devices.wire.links import open_link
from devices.wire.loader import load_profile

bleak = pytest.importorskip("bleak")
PROFILE = load_profile("four-site-pcg")


class FakeClient:
    last = None

    def __init__(self, address_or_ble_device):
        self.address, self.is_connected, self.written = address_or_ble_device, False, []
        FakeClient.last = self

    async def connect(self):
        if self.address != "AA:BB":
            raise bleak.exc.BleakDeviceNotFoundError(self.address, "it was not found")
        self.is_connected = True

    async def disconnect(self):
        self.is_connected = False

    async def start_notify(self, char_specifier, callback):
        assert char_specifier == "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
        loop = asyncio.get_running_loop()
        self.notify = lambda data: loop.call_soon_threadsafe(callback, None, bytearray(data))

    async def write_gatt_char(self, char_specifier, data, response):
        if not self.is_connected:
            raise bleak.exc.BleakError("Not connected")
        self.written.append((char_specifier, data))


@pytest.fixture(autouse=True)
def fake_client(monkeypatch):
    monkeypatch.setattr("devices.wire.ble.BleakClient", FakeClient)


@pytest.mark.parametrize("name", ["connect", "disconnect", "start_notify", "write_gatt_char"])
def test_the_fake_has_the_real_clients_signatures(name):
    real = getattr(bleak.BleakClient, name)
    fake = list(inspect.signature(getattr(FakeClient, name)).parameters)
    assert inspect.iscoroutinefunction(real)
    assert list(inspect.signature(real).parameters)[: len(fake)] == fake


def test_notifications_arrive_in_order_and_commands_go_out():
    link = open_link("ble:AA:BB", PROFILE)
    client = FakeClient.last
    client.notify(b"one")
    client.notify(b"two")
    link.write(b"go")
    assert (link.read(), link.read()) == (b"onetwo", b"")
    assert client.written == [("6e400002-b5a3-f393-e0a9-e50e24dcca9e", b"go")]
    link.close()
    assert not client.is_connected


def test_what_came_before_a_disconnection_is_still_delivered():
    link = open_link("ble:AA:BB", PROFILE)
    FakeClient.last.notify(b"last")
    FakeClient.last.is_connected = False
    assert link.read() == b"last"
    with pytest.raises(ConnectionError):
        link.read()
    with pytest.raises(ConnectionError):
        link.write(b"stop")
    link.close()


def test_an_absent_device_is_explained():
    with pytest.raises(InputError, match="cannot connect to CC: it was not found"):
        open_link("ble:CC", PROFILE)
