# The daemon, the command, the C library and the Python client in one package. `make conda` builds it.
context:
  version: ${{ env.get("WAVECUT_VERSION") }}

package:
  name: wavecut
  version: ${{ version }}

source:
  path: ../..

build:
  number: 0
  script:
    - make -j"$CPU_COUNT" install PREFIX="$PREFIX"
    - $STRIP "$PREFIX"/bin/wavecut "$PREFIX"/bin/wavecutd "$PREFIX"/lib/libwavecut.so.1
    - $PYTHON -m pip install --no-deps --no-build-isolation ./client/python
  python:
    # The client is plain Python, so one package serves every version.
    version_independent: true

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ stdlib("c") }}
    - make
  host:
    - cairo
    - expat
    - fftw
    - jansson
    - libcurl
    - libunistring
    - libmicrohttpd
    - libsodium
    - libuv
    # Without these two bounds the solver takes versions from 2016.
    - metis 5.1.*
    - suitesparse >=7
    - muparser
    - openblas
    - xxhash
    - zlib
    - python
    - pip
    - setuptools
  run:
    - fonts-conda-forge
    - numpy >=1.21
    - python >=3.9
  ignore_run_exports:
    by_name:
      - python
      - python_abi

about:
  summary: Fast direct solver for solvent charges, fractional diffusion and Gaussian random fields
