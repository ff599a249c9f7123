import pytest

from hardware.tools.board import read_board

# Where an STM32F405 can put each function that the firmware's port drives.
CHOICES = {
    **{f"ADC{n}": (f"ADC1_IN{n}", {f"PA{n}"}) for n in range(6)},
    "LINK_TX": ("USART1_TX", {"PA9", "PB6"}),
    "LINK_RX": ("USART1_RX", {"PA10", "PB7"}),
    "ADS1299_SCK": ("SPI1_SCK", {"PA5", "PB3"}),
    "ADS1299_MISO": ("SPI1_MISO", {"PA6", "PB4"}),
    "ADS1299_MOSI": ("SPI1_MOSI", {"PA7", "PB5"}),
    "ADS1299_DRDY": ("EXTI0", {"PA0", "PB0", "PC0"}),
    "TONOMETER_SCK": ("SPI2_SCK", {"PB10", "PB13"}),
    "TONOMETER_MISO": ("SPI2_MISO", {"PB14", "PC2"}),
    "TONOMETER_MOSI": ("SPI2_MOSI", {"PB15", "PC3"}),
}
DEBUG_PINS = {"PA13", "PA14"}


@pytest.mark.parametrize("signal", read_board().pins)
def test_the_pin_can_do_what_the_firmware_asks_of_it(signal: str) -> None:
    pin = read_board().pins[signal]
    function, places = CHOICES.get(signal, ("output", {pin.pin} - DEBUG_PINS))
    assert pin.function == function
    assert pin.pin in places


def test_no_pin_or_input_is_used_twice() -> None:
    board = read_board()
    assert len({pin.pin for pin in board.pins.values()}) == len(board.pins)
    for channels in board.channels.values():
        assert len({(wired.input, wired.index) for wired in channels.values()}) == len(channels)


def test_the_connectors_carry_every_signal_and_no_other() -> None:
    board = read_board()
    carried = {signal for signals in board.connectors.values() for signal in signals}
    assert carried - {"VCC", "5V", "GND"} == set(board.pins)
