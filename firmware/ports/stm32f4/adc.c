#include "adc.h"

#include "mcu.h"
#include "pins.h"

enum { ADC_POWER_UP_US = 3 };

volatile uint16_t adc_results[ADC_MOST_INPUTS];

/* Returns how many inputs there are. Each takes 96 cycles of 21 MHz, so they lie 4.6 us apart. */
static uint32_t choose_inputs(const struct pg_profile *profile)
{
    const struct pin pins[] = ADC_PINS;
    uint32_t count = 0, sequence = 0, sampling = 0;
    for (size_t i = 0; i < profile->channel_count; i++) {
        const struct pg_channel *channel = &profile->channels[i];
        if (channel->input == PG_INPUT_ADC) {
            pin_configure(pins[channel->index]);
            sequence |= (uint32_t)channel->index << (5 * count++);
            sampling |= ADC_SMPR_84_CYCLES << (3 * channel->index);
        }
    }
    ADC1_SQR1 = ADC_SQR1_LENGTH(count);
    ADC1_SQR3 = sequence;
    ADC1_SMPR2 = sampling;
    return count;
}

void adc_start(const struct pg_profile *profile)
{
    clock_enable(&RCC_AHB1ENR, RCC_AHB1_DMA2);
    clock_enable(&RCC_APB1ENR, RCC_APB1_TIM2);
    clock_enable(&RCC_APB2ENR, RCC_APB2_ADC1);

    DMA2_LIFCR = DMA_STREAM0_FLAGS;
    DMA2_S0PAR = ADC1_DR_ADDRESS;
    DMA2_S0M0AR = (uintptr_t)adc_results;
    DMA2_S0NDTR = choose_inputs(profile);
    DMA2_S0CR = DMA_CR_HALF_WORDS | DMA_CR_MINC | DMA_CR_CIRC | DMA_CR_TCIE;
    DMA2_S0CR |= DMA_CR_EN;

    ADC_CCR = ADC_CCR_BY_4;
    ADC1_SR = 0;
    ADC1_CR1 = ADC_CR1_SCAN;
    ADC1_CR2 = ADC_CR2_ADON;
    wait_us(ADC_POWER_UP_US);
    ADC1_CR2 = ADC_CR2_ADON | ADC_CR2_DMA_FOR_EVER | ADC_CR2_ON_TIM2_TRGO;

    TIM2_ARR = (TIM2_HZ + profile->rate_hz / 2) / profile->rate_hz - 1;
    TIM2_CNT = 0;
    TIM2_CR2 = TIM_CR2_TRGO_ON_UPDATE;
    TIM2_CR1 = TIM_CR1_CEN;
}

void adc_stop(void)
{
    TIM2_CR1 = 0;
    ADC1_CR2 = 0;
    DMA2_S0CR &= ~DMA_CR_EN;
    while (DMA2_S0CR & DMA_CR_EN) {
    }
}

bool adc_acknowledge(void)
{
    /* Stopping the stream leaves an interrupt pending, which must not pass for the first scan. */
    bool complete = DMA2_LISR & DMA_STREAM0_COMPLETE;
    DMA2_LIFCR = DMA_STREAM0_FLAGS;
    return complete;
}
