FROM python:3.11-slim

ENV PIP_NO_CACHE_DIR=1 PYTHONUNBUFFERED=1 NUMBA_CACHE_DIR=/home/planner/kernels SPATIALCORE_AUTOSAVE=/work/autosave
RUN useradd --create-home --uid 10001 planner && install -d -o planner -m 700 /work

WORKDIR /build
COPY requirements.txt .
RUN pip install --only-binary :all: -r requirements.txt
COPY . .
RUN pip install --no-deps .

USER planner
WORKDIR /home/planner
RUN python -m spatialcore.cli.warm && spatialcore --prepare

VOLUME /work
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:8501/_stcore/health', timeout=4)"]
CMD ["spatialcore", "--host", "0.0.0.0", "--port", "8501", "--no-browser"]
