from tmib_cont.cli.main import run

if __name__ == "__main__":
    run()
