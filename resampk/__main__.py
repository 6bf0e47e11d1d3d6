from resampk.cli import start

start()
