"""The dashboard: `streamlit run app.py`, or `epicore app`.

Streamlit imports this file once, as the server starts, and then runs it as a script for every page that is drawn.
"""

import streamlit as st

if __name__ == "__main__":
    from pages.parts.frame.navigation import run_app

    run_app()
else:
    from pages.parts.server import check_sign_in, lifespan

    check_sign_in()
    app = st.App(__file__, lifespan=lifespan)
