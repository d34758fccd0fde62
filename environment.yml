# The set that `make` installs, for conda: run `conda env create` in this folder.
name: tailsense
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
