import json

from fetnoise.instruments._transcript import transcribe, transcribing


def test_each_line_is_in_the_file_at_once_and_a_later_run_can_add_to_it(tmp_path):
    path = tmp_path / "lines.jsonl"
    for count in (1, 2):
        with transcribing(path, append=True):
            transcribe("COM3", "received", "\xfb\r\n")
            texts = [json.loads(line)["text"] for line in path.read_text().splitlines()]
            assert texts == ["\xfb\r\n"] * count
