"""Bytes, text and tables in and out: encodings, archives, safe XML and atomic writes."""
