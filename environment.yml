# conda env create --file environment.yml && conda activate simlib && make
name: simlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - --requirement requirements.lock
