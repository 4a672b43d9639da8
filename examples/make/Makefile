# An ordinary Makefile. `make CC=memsafe-cc` builds the same programs with checks.
CFLAGS ?= -O2 -Wall
VPATH := $(dir $(lastword $(MAKEFILE_LIST)))..
PROGRAMS := login inventory mailer

all: $(PROGRAMS)

clean:
	$(RM) $(PROGRAMS)

.PHONY: all clean
