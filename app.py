"""The dashboard: `streamlit run app.py`, or `epicore app`.

Streamlit imports this file once, as the server starts, and then runs it as a script for every page that is drawn.
"""

import streamlit as st

if __name__ == "__main__":
    from pages.parts.frame.navigation import run_app

    run_app()
else:
    from starlette.middleware import Middleware

    from pages.parts.server.plotly_script import PlotlyScript
    from pages.parts.server.start import check_sign_in, lifespan

    check_sign_in()
    app = st.App(__file__, lifespan=lifespan, middleware=[Middleware(PlotlyScript)])
