"""Write a waveform to send, its symbols and the configuration that receives it."""
