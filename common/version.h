#pragma once

#define WAVECUT_VERSION "0.1.0"
