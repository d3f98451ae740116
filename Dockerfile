# The one image of the orchestrator and of every router.
FROM python:3.11-slim-bookworm
ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore

# The dependencies have a layer of their own, so that a change to the code does not install them again.
COPY pyproject.toml /src/
RUN useradd --create-home --uid 10001 antlab \
 && python -c "import tomllib; print(*tomllib.load(open('/src/pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" \
    > /src/requirements.txt \
 && pip install --requirement /src/requirements.txt

COPY . /src/
RUN pip install --no-deps /src

USER 10001
WORKDIR /home/antlab
CMD ["antlab", "--help"]
