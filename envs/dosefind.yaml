# The rules' environment under `--sdm conda`. dosefind.post-deploy.sh then builds dosefind in it.
# A test keeps the Python packages in step with pyproject.toml.
channels:
  - conda-forge
dependencies:
  - c-compiler
  - pip
  - python >=3.11
  - jinja2 >=3.1
  - latex2mathml >=3.77
  - matplotlib-base >=3.9
  - numpy >=2.0
  - openpyxl >=3.1
  - pandas >=2.2.3
  - pyarrow >=17
  - pydantic >=2.11
  - pyreadstat >=1.2.8
  - python-calamine >=0.3
  - python-docx >=1.1
  - pyyaml >=6.0
  - rich >=13
  - scipy >=1.13
  - statsmodels >=0.14.2
  - typer >=0.16
  - xlrd >=2.0
  - xlsxwriter >=3.2
  - pip: # conda-forge has no Snakemake
      - snakemake>=9.19,<10
      - snakemake-executor-plugin-slurm>=2.1
