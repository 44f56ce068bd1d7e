# conda env create --file environment.yml
name: jointconn
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - arch-py>=7.2
  - python-build>=1.2
  - cvxpy>=1.6
  - dask>=2024.8
  - distributed>=2024.8
  - h5py>=3.11
  - hypothesis>=6.100
  - jinja2>=3.1
  - joblib>=1.4
  - matplotlib-base>=3.9
  - mypy>=1.13
  - networkx>=3.3
  - nibabel>=5.2
  - nilearn>=0.12
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - platformdirs>=4.2
  - pytest-xdist>=3.6
  - pytest>=8.2
  - pyyaml>=6.0
  - rdata>=1.0
  - requests>=2.32
  - ruff>=0.8
  - scikit-learn>=1.6
  - scipy>=1.14
  - setuptools>=77
  - statsmodels>=0.14.4
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      - --editable .
