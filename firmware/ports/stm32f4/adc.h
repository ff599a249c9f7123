/* ADC1 scans a profile's inputs on each update of TIM2, and DMA2 stream 0 stores the results. */
#ifndef PG_ADC_H
#define PG_ADC_H

#include "profile.h"

#define ADC_MOST_INPUTS 6

extern volatile uint16_t adc_results[ADC_MOST_INPUTS];

void adc_start(const struct pg_profile *profile);
void adc_stop(void);
/* From the DMA interrupt: whether a scan is complete. */
bool adc_acknowledge(void);

#endif
