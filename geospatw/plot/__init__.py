"""Drawing of weights and results with matplotlib and folium."""
