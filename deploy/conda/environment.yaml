# What plain `make` needs, without root:
#   micromamba create -f deploy/conda/environment.yaml && micromamba activate wavecut-build && make
name: wavecut-build
channels:
  - conda-forge
dependencies:
  - c-compiler
  - sysroot_linux-64 2.28.*
  - make
  - cairo
  - expat
  - fftw
  - fonts-conda-forge
  - jansson
  - libcurl
  - libunistring
  - libmicrohttpd
  - libsodium
  - libuv
  - metis 5.1.*
  - muparser
  - openblas
  - suitesparse >=7
  - xxhash
  - zlib
