/* Samples from the sensors. The ticks come from the ADS1299's DRDY where there is one, and
 * otherwise from the end of each ADC scan. */
#include "adc.h"
#include "ads1299.h"
#include "mcu.h"
#include "pins.h"
#include "port.h"
#include "sensors.h"

enum { SAMPLING_PRIORITY = 1, SPI_MODE_1 = 1, SPI_MODE_3 = 3, LPS35HW_POWER_UP_US = 10000 };

#define DRDY_LINE BIT(0)

struct spi_device {
    uint32_t bus;
    struct pin select;
};

static struct pg_sensors sensors;
static bool has_ads1299;

static void spi_select(void *context, bool selected)
{
    const struct spi_device *device = context;
    while (SPI_SR(device->bus) & SPI_SR_BSY) {
    }
    pin_write(device->select, !selected);
}

static uint8_t spi_exchange(void *context, uint8_t byte)
{
    const struct spi_device *device = context;
    SPI_DR(device->bus) = byte;
    while (!(SPI_SR(device->bus) & SPI_SR_RXNE)) {
    }
    return (uint8_t)SPI_DR(device->bus);
}

static void spi_wait_us(void *context, uint32_t at_least_us)
{
    (void)context;
    wait_us(at_least_us);
}

static struct pg_spi spi_attach(struct spi_device *device, uint32_t bus, struct pin select)
{
    *device = (struct spi_device){bus, select};
    pin_configure(select);
    return (struct pg_spi){spi_select, spi_exchange, spi_wait_us, device};
}

static void spi_init(uint32_t bus, uint32_t settings, struct pin sck, struct pin miso,
                     struct pin mosi)
{
    SPI_CR1(bus) = SPI_CR1_MASTER | settings;
    SPI_CR1(bus) |= SPI_CR1_SPE;
    pin_configure(sck);
    pin_configure(miso);
    pin_configure(mosi);
}

/* Both buses run at 2.6 MHz. */
void source_init(const struct pg_profile *profile)
{
    static struct spi_device devices[3];
    if (pg_channels_on(profile, PG_INPUT_LPS35HW)) {
        sensors.tonometers[0] = spi_attach(&devices[0], SPI2, PIN_TONOMETER_CS1);
        sensors.tonometers[1] = spi_attach(&devices[1], SPI2, PIN_TONOMETER_CS2);
        clock_enable(&RCC_APB1ENR, RCC_APB1_SPI2);
        spi_init(SPI2, SPI_CR1_BY_16 | SPI_MODE_3, PIN_TONOMETER_SCK, PIN_TONOMETER_MISO,
                 PIN_TONOMETER_MOSI);
        wait_us(LPS35HW_POWER_UP_US);
    }
    has_ads1299 = pg_channels_on(profile, PG_INPUT_ADS1299);
    if (has_ads1299) {
        sensors.ads1299 = spi_attach(&devices[2], SPI1, PIN_ADS1299_CS);
        clock_enable(&RCC_APB2ENR, RCC_APB2_SPI1 | RCC_APB2_SYSCFG);
        spi_init(SPI1, SPI_CR1_BY_32 | SPI_MODE_1, PIN_ADS1299_SCK, PIN_ADS1299_MISO,
                 PIN_ADS1299_MOSI);
        pin_configure(PIN_ADS1299_DRDY);
        SYSCFG_EXTICR1 = PIN_ADS1299_DRDY.port;
        EXTI_FTSR = DRDY_LINE;
        EXTI_IMR = DRDY_LINE;
        wait_us(PG_ADS1299_POWER_UP_US);
    }
}

void on_systick(void)
{
}

void on_exti0(void)
{
    if (EXTI_PR & DRDY_LINE) {
        EXTI_PR = DRDY_LINE;
        pg_sensors_tick(&sensors, NULL);
    }
}

void on_dma2_stream0(void)
{
    if (adc_acknowledge()) {
        pg_sensors_tick(&sensors, adc_results);
    }
}

bool pg_source_start(struct pg_sampler *sampler)
{
    if (!pg_sensors_start(&sensors, sampler)) {
        return false;
    }
    if (has_ads1299) {
        EXTI_PR = DRDY_LINE; /* The first real result takes four periods to settle. */
    } else {
        adc_start(sampler->profile);
    }
    irq_enable(has_ads1299 ? IRQ_EXTI0 : IRQ_DMA2_STREAM0, SAMPLING_PRIORITY);
    return true;
}

void pg_source_stop(void)
{
    irq_disable(has_ads1299 ? IRQ_EXTI0 : IRQ_DMA2_STREAM0);
    if (!has_ads1299) {
        adc_stop();
    }
    pg_sensors_stop(&sensors);
}

uint16_t pg_source_faults(void)
{
    return sensors.faults;
}

bool pg_source_is_simulated(void)
{
    return false;
}
