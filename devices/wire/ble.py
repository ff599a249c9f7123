"""The Nordic UART service through bleak, behind the blocking `Link` interface."""

import asyncio

from bleak import BleakClient
from bleak.exc import BleakError

from common.errors import InputError
from devices.wire._timeouts import READ_TIMEOUT_S

TO_DEVICE = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
FROM_DEVICE = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"


class BleLink:
    """The event loop runs only inside these calls; notifications wait for it in between."""

    is_simulated = False

    def __init__(self, address: str) -> None:
        self._runner = asyncio.Runner()
        self._received = bytearray()
        self._client: BleakClient | None = None
        try:
            self._runner.run(self._connect(address))
        except (BleakError, OSError) as error:
            self.close()
            raise InputError(
                f"cannot connect to {address}: {str(error) or 'no answer'}. "
                "Check that it is on, in range, and offers the Nordic UART service"
            ) from error

    async def _connect(self, address: str) -> None:
        self._client = BleakClient(address)
        await self._client.connect()
        await self._client.start_notify(FROM_DEVICE, lambda _, data: self._received.extend(data))

    def read(self) -> bytes:
        assert self._client
        self._runner.run(asyncio.sleep(READ_TIMEOUT_S))
        data = bytes(self._received)
        self._received.clear()
        if not data and not self._client.is_connected:
            raise ConnectionError("the Bluetooth device disconnected")
        return data

    def write(self, data: bytes) -> None:
        assert self._client
        try:
            self._runner.run(self._client.write_gatt_char(TO_DEVICE, data, response=True))
        except BleakError as error:
            raise ConnectionError(str(error)) from error

    def close(self) -> None:
        try:
            if self._client and self._client.is_connected:
                self._runner.run(self._client.disconnect())
        except BleakError as error:
            raise ConnectionError(str(error)) from error
        finally:
            self._runner.close()
