/* The release number. The Makefile reads it here. */
#pragma once

#define WAVECUT_VERSION "0.4.0"
