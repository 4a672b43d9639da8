# An ordinary Makefile. `make CC=memsafe-cc` builds the same programs with checks.
CFLAGS ?= -O2 -Wall
VPATH := $(dir $(lastword $(MAKEFILE_LIST)))..
PROGRAMS := login inventory mailer arena
CPPFLAGS += -I$(shell memsafe-rewrite --print-include-dir)

all: $(PROGRAMS)

clean:
	$(RM) $(PROGRAMS)

.PHONY: all clean
