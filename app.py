"""The dashboard, for `python app.py` and `gunicorn app:server`."""

from pspm.ui.server import production_app, serve

app = production_app()
server = app.server

if __name__ == "__main__":
    serve(app)
