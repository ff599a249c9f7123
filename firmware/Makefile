# make test    everything below, and all tests
# make board   build/board/PROFILE.{elf,bin} for an STM32F405; CRYSTAL_MHZ=8 unless given
# make qemu    build/qemu/PROFILE.elf
# make host    build/host/device
include ../hardware/tools.mk

CROSS ?= arm-none-eabi-
CRYSTAL_MHZ ?= 8

GENERATED := build/generated
PORTABLE := $(wildcard core/*.c drivers/*.c) $(GENERATED)/profiles.c
HEADERS := $(wildcard core/*.h drivers/*.h ports/*/*.h tests/c/*.h) $(GENERATED)/pins.h Makefile
STM32 := $(addprefix ports/stm32f4/,startup.c mcu.c usart.c main.c)
PROBES := build/probe/dual-tonometer.elf build/probe/multi-sensor.elf

COMMON_FLAGS := -std=c11 -g -Werror -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wvla \
	-Wstrict-prototypes -Wmissing-prototypes -Icore -Idrivers -I$(GENERATED)
HOST_FLAGS := $(COMMON_FLAGS) -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
CPU := -mcpu=cortex-m4 -mthumb -mfloat-abi=soft
ARM_FLAGS := $(COMMON_FLAGS) $(CPU) -O2 -ffreestanding -ffunction-sections -fdata-sections \
	-fno-tree-loop-distribute-patterns -Wstack-usage=256

host_objects = $(patsubst %.c,build/objects/host/%.o,$(PORTABLE) $(1))
arm_objects = $(patsubst %.c,build/objects/arm/%.o,$(PORTABLE) $(STM32) $(addprefix ports/stm32f4/,$(1)))

.PHONY: board qemu host test clean need-cc need-cross need-qemu always
.SECONDARY:
.DELETE_ON_ERROR:
.DEFAULT_GOAL := board

ifneq ($(MAKECMDGOALS),clean)
include $(GENERATED)/profiles.mk
endif

board: $(PROFILES:%=build/board/%.bin)
	@$(CROSS)size $(PROFILES:%=build/board/%.elf)
qemu: $(PROFILES:%=build/qemu/%.elf)
host: build/host/device

test: need-qemu board qemu host build/host/tests $(PROBES)
	@$(call need_python,pytest)
	build/host/tests tests/vectors.txt
	$(PYTEST) tests

clean:
	rm -rf build

need-cc:
	@$(call need,$(firstword $(CC)),gcc libc6-dev)
need-cross:
	@$(call need,$(CROSS)gcc,gcc-arm-none-eabi)
need-qemu:
	@$(call need,qemu-system-arm,qemu-system-arm)

$(GENERATED)/profiles.mk: tools/generate.py ../hardware/board.toml ../devices/wire/profiles \
		$(wildcard ../devices/wire/profiles/*.toml)
	@$(call need_python,numpy)
	$(RUN_PYTHON) -m firmware.tools.generate $(GENERATED)
$(GENERATED)/profiles.c $(GENERATED)/pins.h: $(GENERATED)/profiles.mk ;

build/objects/host/%.o: %.c $(HEADERS) | need-cc
	@mkdir -p $(@D)
	@echo CC $<; $(CC) $(HOST_FLAGS) -c $< -o $@

build/host/device: $(call host_objects,ports/host/main.c)
build/host/tests: $(call host_objects,$(wildcard tests/c/*.c))
build/host/device build/host/tests:
	@mkdir -p $(@D)
	@$(CC) $(HOST_FLAGS) -pthread $^ -o $@

build/objects/arm/%.o: %.c $(HEADERS) | need-cross
	@mkdir -p $(@D)
	@echo ARM $<; $(CROSS)gcc $(ARM_FLAGS) -DCRYSTAL_MHZ=$(CRYSTAL_MHZ)u -c $< -o $@

# This file changes only when CRYSTAL_MHZ does, so an image never keeps an old value.
build/objects/arm/ports/stm32f4/clock_board.o: build/crystal
build/crystal: always
	@echo $(CRYSTAL_MHZ) | cmp -s - $@ || echo $(CRYSTAL_MHZ) > $@

# No C library is linked, so there is no heap to call.
define link
	@mkdir -p $(@D)
	@$(CROSS)gcc $(CPU) -nostdlib -T $(filter %.ld,$^) -Wl,--gc-sections,--fatal-warnings \
		-Wl,--defsym=pg_chosen_profile=pg_profile_$(subst -,_,$*) $(filter %.o,$^) -lgcc -o $@
endef

build/board/%.elf: ports/stm32f4/stm32f4.ld $(call arm_objects,clock_board.c source_board.c adc.c)
	$(link)
build/qemu/%.elf: ports/stm32f4/stm32f4.ld $(call arm_objects,clock_qemu.c source_qemu.c)
	$(link)
# The board's sample source on the emulator's clock, so that tests can watch its set-up.
build/probe/%.elf: ports/stm32f4/stm32f4.ld $(call arm_objects,clock_qemu.c source_board.c adc.c)
	$(link)

%.bin: %.elf
	@$(CROSS)objcopy -O binary $< $@
