/* The registers that this port uses, common to the STM32F405, 407, 415, 417, 427 and 429. */
#ifndef PG_REGISTERS_H
#define PG_REGISTERS_H

#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define BIT(n) (1u << (n))

#define RCC 0x40023800u
#define RCC_CR REGISTER(RCC + 0x00)
#define RCC_PLLCFGR REGISTER(RCC + 0x04)
#define RCC_CFGR REGISTER(RCC + 0x08)
#define RCC_AHB1ENR REGISTER(RCC + 0x30)
#define RCC_APB1ENR REGISTER(RCC + 0x40)
#define RCC_APB2ENR REGISTER(RCC + 0x44)
#define RCC_CR_HSEON BIT(16)
#define RCC_CR_HSERDY BIT(17)
#define RCC_CR_PLLON BIT(24)
#define RCC_CR_PLLRDY BIT(25)
#define RCC_PLLCFGR_RESERVED 0xF0BC8000u
#define RCC_PLLCFGR_FROM_HSE BIT(22)
#define RCC_PLLCFGR_DIVIDERS(m, n, p, q) ((m) | (n) << 6 | ((p) / 2 - 1) << 16 | (q) << 24)
#define RCC_CFGR_SW_PLL 2u
#define RCC_CFGR_SWS_PLL (2u << 2)
#define RCC_CFGR_APB1_BY_4 (5u << 10)
#define RCC_CFGR_APB2_BY_2 (4u << 13)
#define RCC_AHB1_DMA2 BIT(22)
#define RCC_APB1_TIM2 BIT(0)
#define RCC_APB1_SPI2 BIT(14)
#define RCC_APB2_USART1 BIT(4)
#define RCC_APB2_ADC1 BIT(8)
#define RCC_APB2_SPI1 BIT(12)
#define RCC_APB2_SYSCFG BIT(14)

#define FLASH_ACR REGISTER(0x40023C00u)
#define FLASH_ACR_PREFETCH_AND_CACHES (BIT(8) | BIT(9) | BIT(10))

#define GPIO(port) (0x40020000u + 0x400u * (port))
#define GPIO_MODER(port) REGISTER(GPIO(port) + 0x00)
#define GPIO_OSPEEDR(port) REGISTER(GPIO(port) + 0x08)
#define GPIO_PUPDR(port) REGISTER(GPIO(port) + 0x0C)
#define GPIO_BSRR(port) REGISTER(GPIO(port) + 0x18)
#define GPIO_AFR(port, pin) REGISTER(GPIO(port) + 0x20 + 4u * ((pin) / 8u))

#define USART1 0x40011000u
#define USART1_SR REGISTER(USART1 + 0x00)
#define USART1_DR REGISTER(USART1 + 0x04)
#define USART1_BRR REGISTER(USART1 + 0x08)
#define USART1_CR1 REGISTER(USART1 + 0x0C)
#define USART_SR_ORE BIT(3)
#define USART_SR_RXNE BIT(5)
#define USART_SR_TXE BIT(7)
#define USART_CR1_RE BIT(2)
#define USART_CR1_TE BIT(3)
#define USART_CR1_RXNEIE BIT(5)
#define USART_CR1_UE BIT(13)

#define SPI1 0x40013000u
#define SPI2 0x40003800u
#define SPI_CR1(spi) REGISTER((spi) + 0x00)
#define SPI_SR(spi) REGISTER((spi) + 0x08)
#define SPI_DR(spi) REGISTER((spi) + 0x0C)
#define SPI_CR1_MASTER (BIT(2) | BIT(8) | BIT(9)) /* with chip select left to software */
#define SPI_CR1_BY_16 (3u << 3)
#define SPI_CR1_BY_32 (4u << 3)
#define SPI_CR1_SPE BIT(6)
#define SPI_SR_RXNE BIT(0)
#define SPI_SR_BSY BIT(7)

#define TIM2 0x40000000u
#define TIM2_CR1 REGISTER(TIM2 + 0x00)
#define TIM2_CR2 REGISTER(TIM2 + 0x04)
#define TIM2_CNT REGISTER(TIM2 + 0x24)
#define TIM2_ARR REGISTER(TIM2 + 0x2C)
#define TIM_CR1_CEN BIT(0)
#define TIM_CR2_TRGO_ON_UPDATE (2u << 4)

#define ADC1 0x40012000u
#define ADC1_SR REGISTER(ADC1 + 0x00)
#define ADC1_CR1 REGISTER(ADC1 + 0x04)
#define ADC1_CR2 REGISTER(ADC1 + 0x08)
#define ADC1_SMPR2 REGISTER(ADC1 + 0x10)
#define ADC1_SQR1 REGISTER(ADC1 + 0x2C)
#define ADC1_SQR3 REGISTER(ADC1 + 0x34)
#define ADC1_DR_ADDRESS (ADC1 + 0x4C)
#define ADC_CCR REGISTER(ADC1 + 0x304)
#define ADC_CCR_BY_4 (1u << 16)
#define ADC_CR1_SCAN BIT(8)
#define ADC_CR2_ADON BIT(0)
#define ADC_CR2_DMA_FOR_EVER (BIT(8) | BIT(9))
#define ADC_CR2_ON_TIM2_TRGO (6u << 24 | 1u << 28)
#define ADC_SMPR_84_CYCLES 4u
#define ADC_SQR1_LENGTH(count) (((count) - 1u) << 20)

#define DMA2 0x40026400u
#define DMA2_LISR REGISTER(DMA2 + 0x00)
#define DMA2_LIFCR REGISTER(DMA2 + 0x08)
#define DMA2_S0CR REGISTER(DMA2 + 0x10)
#define DMA2_S0NDTR REGISTER(DMA2 + 0x14)
#define DMA2_S0PAR REGISTER(DMA2 + 0x18)
#define DMA2_S0M0AR REGISTER(DMA2 + 0x1C)
#define DMA_STREAM0_COMPLETE BIT(5)
#define DMA_STREAM0_FLAGS 0x3Du
#define DMA_CR_EN BIT(0)
#define DMA_CR_TCIE BIT(4)
#define DMA_CR_CIRC BIT(8)
#define DMA_CR_MINC BIT(10)
#define DMA_CR_HALF_WORDS (BIT(11) | BIT(13))

#define SYSCFG_EXTICR1 REGISTER(0x40013808u)
#define EXTI 0x40013C00u
#define EXTI_IMR REGISTER(EXTI + 0x00)
#define EXTI_FTSR REGISTER(EXTI + 0x0C)
#define EXTI_PR REGISTER(EXTI + 0x14)

#define IWDG 0x40003000u
#define IWDG_KR REGISTER(IWDG + 0x00)
#define IWDG_PR REGISTER(IWDG + 0x04)
#define IWDG_RLR REGISTER(IWDG + 0x08)
#define IWDG_START 0xCCCCu
#define IWDG_UNLOCK 0x5555u
#define IWDG_FEED 0xAAAAu
#define IWDG_PR_BY_32 3u

#define SYSTICK_CSR REGISTER(0xE000E010u)
#define SYSTICK_RVR REGISTER(0xE000E014u)
#define SYSTICK_CVR REGISTER(0xE000E018u)
#define SYSTICK_RUN_WITH_INTERRUPT 7u
#define NVIC_ISER(irq) REGISTER(0xE000E100u + 4u * ((irq) / 32u))
#define NVIC_ICER(irq) REGISTER(0xE000E180u + 4u * ((irq) / 32u))
#define NVIC_PRIORITY(irq) (*(volatile uint8_t *)(0xE000E400u + (irq)))
#define SCB_VTOR REGISTER(0xE000ED08u)
#define SCB_AIRCR REGISTER(0xE000ED0Cu)
#define SCB_AIRCR_RESET 0x05FA0004u

#define IRQ_EXTI0 6u
#define IRQ_USART1 37u
#define IRQ_DMA2_STREAM0 56u

#endif
