FROM python:3.11-slim

# Numba caches compiled code by processor. The generic target runs on any of the image's architecture, so what is
# compiled here is used as it is wherever the image runs. See docs/tasks/deployment.md for a faster, narrower choice.
ARG CPU=generic
ENV NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    EPICORE_HOME=/store \
    PIP_NO_CACHE_DIR=1

COPY requirements.txt /source/
RUN pip install -r /source/requirements.txt
COPY . /source
# The compiled solver goes beside the installed code, where any account can read it, also on a read-only file system.
RUN pip install --no-deps /source \
    && rm -r /source \
    && epicore prepare \
    && useradd --create-home --uid 1000 epicore \
    && install -d -o epicore /store

USER epicore

VOLUME /store
EXPOSE 8501
HEALTHCHECK --start-period=20s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8501/_stcore/health', timeout=5)"]
CMD ["epicore", "app", "--host", "0.0.0.0", "--no-browser"]
